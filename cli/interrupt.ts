/** Aborts at the first Ctrl-C, SIGTERM or hang-up, so that the command can clean up. A second one ends the process. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(name, () => {
      // A wrapper such as npx passes on the signal that the terminal has already sent us.
      if (controller.signal.aborted && Date.now() - firstAt > 500) process.exit(130);
      firstAt ||= Date.now();
      controller.abort();
    });
  }
  return controller.signal;
}
