import type { Member } from '@matchday/contracts';
import { parseBoolean, UserError } from '@matchday/core';
import { decodeText, parseTable, type TableRow } from '@matchday/storage';

const COLUMNS = ['member_id', 'first_name', 'last_name', 'parking_benefits', 'tier'] as const;

/** Members are kept as JSON, which is how every output needs them. */
export class Members {
  constructor(private readonly jsonById = new Map<string, string>()) {}

  jsonOf(memberId: string): string {
    return this.jsonById.get(memberId) ?? 'null';
  }
}

/** One bad row refuses the whole file. Errors reach the logs, so they quote no cell. */
export async function parseMembers(bytes: Buffer, codePage?: string): Promise<Members> {
  const jsonById = new Map<string, string>();
  for await (const row of parseTable(decodeText(bytes, codePage), { required: COLUMNS })) {
    const id = row.cells.get('member_id');
    if (!id) throw new UserError(`line ${row.line}: member_id is empty`);
    const json = JSON.stringify(memberOf(row));
    if ((jsonById.get(id) ?? json) !== json) {
      throw new UserError(`line ${row.line}: an earlier row has the same member_id and other details`);
    }
    jsonById.set(id, json);
  }
  return new Members(jsonById);
}

function memberOf({ line, cells }: TableRow): Member {
  const cell = (column: (typeof COLUMNS)[number]): string => cells.get(column) ?? '';
  const parking_benefits = parseBoolean(cell('parking_benefits') || 'false');
  if (parking_benefits === undefined) {
    throw new UserError(`line ${line}: parking_benefits must be true or false, yes or no, or 1 or 0`);
  }
  return {
    first_name: cell('first_name'),
    last_name: cell('last_name'),
    parking_benefits,
    tier: cell('tier'),
  };
}
