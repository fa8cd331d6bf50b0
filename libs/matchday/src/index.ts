// What `import … from 'matchday'` gives.
export { z } from 'zod';
export { BadInput, type Message } from '@matchday/contracts';
export * from '@matchday/pipeline';
export { PushContext, type CheckedRecord, type Received } from '@matchday/pubsub';
export { PushTransport, type PushTransportOptions } from '@matchday/service';
