export function pause(ms: number): Promise<void> {
  return new Promise((resume) => setTimeout(resume, ms));
}

/** Runs `work` one at a time with a rest between, and once more if asked meanwhile. */
export function paced(work: () => Promise<void>, restMs: number): () => void {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
        await pause(restMs);
      }
    } finally {
      running = false;
    }
  };
}
