// Each branch reads a topic of its own, so that the growth benchmark can time one at a time.
import { count, pipeline, session, sliding, sum, topic, z } from 'matchday';

const Sale = z.object({ id: z.string(), key: z.string(), qty: z.number() });

export default pipeline('growth', [
  topic('sliding', Sale, { id: 'id' })
    .keyBy('key')
    .window(sliding({ seconds: 300, everySeconds: 60 }))
    .aggregate({ sales: count(), items: sum('qty') })
    .to('sliding-totals'),
  topic('sessions', Sale, { id: 'id' })
    .keyBy('key')
    .window(session({ gapSeconds: 600 }))
    .aggregate({ sales: count(), items: sum('qty') })
    .to('sessions-totals'),
]);
