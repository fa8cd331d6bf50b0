/** A file's text, as both rspack and Vitest import it. */
declare module '*?raw' {
  const text: string;
  export default text;
}
