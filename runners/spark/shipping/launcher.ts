/**
 * The shell script that each task runs. Spark ends a script neither when its job is cancelled nor when its executor
 * dies, so a watchdog does: when the parent has gone, or when a task of a later job has called the script with `stop`.
 * It ends the worker's children too, because a runtime from npm is a wrapper around the real one.
 */
export function launcherScript(runtime: string, loader: string, sealed: string): string {
  return `here=$(cd "$(dirname "$0")" && pwd)
if [ "$1" = stop ]; then
  : >"$0.stop"
  exec sleep 0.3
fi
worker=$$ executor=$PPID
# Two shells deep, so that the watchdog is not among the children that it ends.
( (
  while kill -0 $worker; do
    if [ -f "$0.stop" ] || ! kill -0 $executor; then
      kill -9 $(cat /proc/$worker/task/*/children) $worker
    fi
    sleep 0.5
  done
) </dev/null >/dev/null 2>&1 & )
export DENO_DIR="$here/.deno" DENO_NO_UPDATE_CHECK=1 NO_COLOR=1 BUN_RUNTIME_TRANSPILER_CACHE_PATH=0
exec ${runtime} "$here/${loader}" "$here/${sealed}"
`;
}
