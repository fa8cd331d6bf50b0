/** One line of `matchday doctor`. Only a `problem` fails it. */
export interface Finding {
  part: string;
  state: 'ok' | 'note' | 'problem';
  detail: string;
}

export const ok = (part: string, detail: string): Finding => ({ part, state: 'ok', detail });
export const noted = (part: string, detail: string): Finding => ({ part, state: 'note', detail });
export const problem = (part: string, detail: string): Finding => ({ part, state: 'problem', detail });

/** A problem for each fault, or with none, the good news. */
export function verdict(part: string, faults: string[], otherwise: string): Finding[] {
  return faults.length > 0 ? faults.map((fault) => problem(part, fault)) : [ok(part, otherwise)];
}
