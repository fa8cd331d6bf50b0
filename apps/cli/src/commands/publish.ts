import { InvalidArgumentError, Option, type Command } from 'commander';
import { LIMITS, TOPIC_NAMES, TOPICS, type TopicName } from '@matchday/contracts';
import { batches, note, oneLine, plural, readSettings, UserError, withProgress } from '@matchday/core';
import type { Outgoing } from '@matchday/pubsub';
import { storageSettings } from '@matchday/storage';
import { oneOf, wholeNumber } from '../arguments.js';
import { notificationOf } from '@matchday/fleet';
import { readInput } from '../input/read.js';
import { faultOf, readRecordsFile, type FileRecord } from '../input/records-file.js';
import { usingTarget, withTargetOptions, type Target, type TargetOptions } from '@matchday/target';

const PUBSUB_MESSAGE_BYTES = 10_000_000;
/** In characters, of up to three bytes each. */
const BATCH_LENGTH = 1_000_000;
const MESSAGES_PER_STEP = 500;
const FAULTS_SHOWN = 10;

interface Options extends TargetOptions {
  attribute?: Record<string, string>;
  batch: number;
  raw?: boolean;
  strict?: boolean;
  dryRun?: boolean;
}

type CheckedRecord = FileRecord & { fault?: string };

export function define(command: Command): void {
  withTargetOptions(command)
    .argument('<topic>', TOPIC_NAMES.join(', '), oneOf(TOPIC_NAMES))
    .argument('[file]', 'JSON, JSON Lines or a table; for images and uploads, one gs:// URI a line', '-')
    .option('--attribute <name=value>', 'set an attribute on each message; may be repeated', addAttribute)
    .option(
      '--batch <records>',
      'records in each message; more is faster',
      wholeNumber(1, LIMITS.recordsPerMessage),
      1,
    )
    .option('--strict', 'send nothing if any record would be rejected')
    .option('--dry-run', 'print the records and send nothing')
    .addOption(
      new Option('--raw', 'send the bytes as one message, unread').conflicts(['strict', 'dryRun', 'batch']),
    )
    .action((topic: TopicName, file: string) => publish(topic, file, command.optsWithGlobals<Options>()));
}

function addAttribute(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('It takes name=value.');
  return { ...earlier, [name]: value };
}

async function publish(topic: TopicName, file: string, options: Options): Promise<void> {
  const bytes = await readInput(file);
  if (options.raw) {
    await usingTarget(options, (target) => send(target, [{ topic, data: bytes }], options));
    return console.log(`Published 1 message to ${topic}.`);
  }

  const records = await readChecked(topic, bytes, file === '-' ? 'standard input' : file);
  const faulty = records.filter(({ fault }) => fault).length;
  if (faulty > 0 && options.strict)
    throw new UserError(`Nothing was sent: ${plural(faulty, 'record')} would be rejected.`);
  if (options.dryRun) return records.forEach(({ text }) => console.log(oneLine(text)));

  await usingTarget(options, async (target) => {
    const messages =
      topic === 'uploads' ? await notifications(target, records) : pack(topic, records, options.batch);
    await send(target, messages, options);
  });
  const warning = faulty > 0 ? ` ${faulty} of them will be rejected; \`matchday replay\` lists those.` : '';
  console.log(`Published ${plural(records.length, 'record')} to ${topic}.${warning}`);
}

async function readChecked(topic: TopicName, bytes: Buffer, source: string): Promise<CheckedRecord[]> {
  const { TEXT_ENCODING } = readSettings(storageSettings, process.env);
  const records = await readRecordsFile(topic, bytes, TEXT_ENCODING).catch((error: unknown) => {
    throw error instanceof UserError ? new UserError(`${source}: ${error.message}`) : error;
  });
  if (topic === 'uploads') return records;

  const checked = records.map((record) => ({ ...record, fault: faultOf(topic, record.text) }));
  const faulty = checked.filter(({ fault }) => fault);
  for (const { line, fault } of faulty.slice(0, FAULTS_SHOWN))
    note(oneLine(`${source}: line ${line}: ${fault}`, 300));
  if (faulty.length > FAULTS_SHOWN) note(`… and ${faulty.length - FAULTS_SHOWN} more`);
  return checked;
}

/** A bad record travels alone, so that it cannot spoil the splitting of a batch. */
function pack(topic: TopicName, records: CheckedRecord[], batch: number): Outgoing[] {
  const { kind, format = 'json' } = TOPICS[topic];
  if (batch === 1 || kind !== 'input' || format !== 'json')
    return records.map(({ text }) => ({ topic, data: text }));
  const good = records.filter(({ fault }) => !fault).map(({ text }) => text);
  return [
    ...batches(good, batch, BATCH_LENGTH, (text) => text.length).map((texts) => `[${texts.join(',')}]`),
    ...records.filter(({ fault }) => fault).map(({ text }) => text),
  ].map((data) => ({ topic, data }));
}

async function notifications({ store }: Target, records: FileRecord[]): Promise<Outgoing[]> {
  const messages: Outgoing[] = [];
  for (const { line, text } of records) {
    if (!text.startsWith('gs://'))
      throw new UserError(
        `line ${line}: uploads takes the gs:// URI of an object. For a notification of your own, use --raw and --attribute.`,
      );
    messages.push(notificationOf(await store.require(text)));
  }
  return messages;
}

async function send(target: Target, messages: Outgoing[], { attribute }: Options): Promise<void> {
  if (messages.some(({ data }) => Buffer.byteLength(data) > PUBSUB_MESSAGE_BYTES)) {
    throw new UserError('Nothing was sent: one message is over 10 MB, the most that Pub/Sub takes.');
  }
  let sent = 0;
  await withProgress(
    () => `Sent ${sent.toLocaleString('en')} of ${plural(messages.length, 'message')}`,
    async () => {
      for (const step of batches(messages, MESSAGES_PER_STEP)) {
        await target
          .publish(
            step.map((message) => ({ ...message, attributes: { ...message.attributes, ...attribute } })),
          )
          .catch((error: unknown) => {
            if (sent > 0) note(`Only the first ${plural(sent, 'message')} are known to have been sent.`);
            throw error;
          });
        sent += step.length;
      }
    },
  );
}
