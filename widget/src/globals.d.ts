/** Hashed file names by chunk, filled in by build.ts. */
declare const CHUNKS: Record<string, string>;

interface Navigator {
  /** Only in Chromium. */
  connection?: { saveData: boolean };
}

declare module "*.css" {
  const text: string;
  export default text;
}
