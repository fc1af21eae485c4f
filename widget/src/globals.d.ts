/** Hashed file names by chunk, filled in by build.ts. */
declare const CHUNKS: Record<string, string>;

declare module "*.css" {
  const text: string;
  export default text;
}
