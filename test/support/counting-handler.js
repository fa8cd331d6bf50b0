// Node loads this file itself, so tests reach it through the global `countingHandler`, if they set one.
/** @type {import('@matchday/models').ModelHandler} */
export default ({ noAnswer }) => {
  /** @type {{ onLoad?: () => void, onRun?: () => Promise<import('@matchday/models').HeadCount | undefined> } | undefined} */
  const hooks = Reflect.get(globalThis, 'countingHandler');
  hooks?.onLoad?.();
  return {
    id: 'counting',
    async run(picture) {
      const given = await hooks?.onRun?.();
      if (given) return given;
      const [red = 0, green = 0] = (await picture.rgb(1, 1)).data;
      if (green > 200) throw noAnswer('too green');
      return { people: Math.floor(red / 100), boxes: [] };
    },
  };
};
