# Runs before a page's blocks. PATH holds only the programs that the manual's commands may use.
set -euo pipefail
shopt -s inherit_errexit
# A server outlives the shell that started it.
trap '' HUP

# The file is for failures in a $(…) whose status the shell drops.
fail() {
    echo "$*" | tee -a "$FAILURES" >&2
    return 1
}

# Stands for a second terminal: the program keeps running once it has printed $1.
start() {
    local ready=$1 log
    shift
    log=$(mktemp)
    "$@" </dev/null >"$log" 2>&1 &
    until grep -q "$ready" "$log"; do
        kill -0 $! 2>/dev/null || fail "$* has ended: $(<"$log")"
        sleep 0.1
    done
}

chatweb() {
    case $1 in
    serve | demo)
        # PORT stands for the default, 8000. A --port on the page comes later, and wins.
        start "http://127.0.0.1:$PORT" "$PYTHON" -m chatweb "$1" --port "$PORT" "${@:2}"
        curl --silent --retry 5 --retry-connrefused "http://localhost:$PORT/readyz"
        ;;
    worker) start "Running jobs" "$PYTHON" -m chatweb "$@" ;;
    *) "$PYTHON" -m chatweb "$@" || fail "chatweb $* failed" ;;
    esac
}

uvicorn() {
    start "Uvicorn running" "$PYTHON" -m uvicorn "$@"
}

curl() {
    local answer success=
    answer=$(command curl --fail-with-body "$@") || fail "curl $* failed: $answer"
    case "$*" in
    */api/v1/*) success='has("message") and has("data") and (has("error") | not)' ;;
    */talk/v1/frames*) success='.type == "ack"' ;;
    esac
    [ -z "$success" ] || jq -e "$success" <<<"$answer" >/dev/null || fail "No success: $answer"
    echo "$answer"
}
