// What goes wrong outside any check's own promise. Node's exit code for it would be 1, which says that the server violates.
const INCOMPLETE_EXIT = 3;

let stopRun: ((problem: string) => void) | undefined;

/** While a run is under way, such an error stops it and goes into its report. Gives the function that ends this. */
export function onStrayError(stop: (problem: string) => void): () => void {
  stopRun = stop;
  return () => {
    stopRun = undefined;
  };
}

/** Gives the function to call once the command has ended. */
export function watchForStrayErrors(): () => void {
  const report = (problem: string) => {
    if (stopRun) return stopRun(problem);
    console.error(`sigconform: ${problem}`);
    process.exit(INCOMPLETE_EXIT);
  };
  const reportStall = () => {
    report("the suite waits for a promise that nothing will settle");
    // Node asks again only after the loop has had something to do.
    setImmediate(() => {});
  };
  process.on("uncaughtException", (error) =>
    report(`a bug in the suite or in sigconform, not in the server. Is an await missing?\n${error?.stack ?? error}`),
  );
  process.on("beforeExit", reportStall);
  return () => process.off("beforeExit", reportStall);
}
