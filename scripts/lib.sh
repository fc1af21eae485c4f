# Set-up shared by the scripts beside this file. Sourced, from the repository's root.

fail() {
    echo "$1" >&2
    exit 1
}

# Runs a command unless it has already succeeded for the same input files in the same folder.
once() {
    stamp=$1 inputs=$2
    shift 2
    wanted=$( (pwd && cat $inputs) | cksum)
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
    "$@"
    echo "$wanted" >"$stamp"
}

make_venv() {
    for python in "${PYTHON:-python3}" python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$python" -m venv --clear .venv && return
            rm -rf .venv
            fail "Python could not make a virtual environment. On Debian: apt install python3-venv"
        fi
    done
    fail "chatweb needs Python 3.11 or newer."
}

install_python() {
    echo "Installing Python packages (first run only)..." >&2
    python -m pip install --quiet --disable-pip-version-check --require-hashes -r "requirements/$1.txt"
    python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
}

# Takes "run" or "dev".
setup_python() {
    .venv/bin/python -c '' 2>/dev/null || make_venv
    PATH="$PWD/.venv/bin:$PATH"
    once ".venv/$1.stamp" "requirements/$1.txt pyproject.toml" install_python "$1"
}

# Node itself comes from a wheel in the dev requirements.
setup_development() {
    setup_python dev
    once widget/node_modules/.stamp widget/package-lock.json npm ci --prefix widget --ignore-scripts --loglevel error
}

# Installs the Debian package $2 if $1, a command or a file's full path, is missing, where that
# is possible. Further arguments go to apt-get.
need() {
    case $1 in
    /*) [ -e "$1" ] && return ;;
    *) command -v "$1" >/dev/null && return ;;
    esac
    sudo=
    [ "$(id -u)" = 0 ] || sudo="sudo"
    command -v apt-get >/dev/null || return 1
    shift
    echo "Installing $1..." >&2
    [ -n "${apt_updated:-}" ] || $sudo apt-get update -qq || return
    apt_updated=yes
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
        -o DPkg::Lock::Timeout=600 "$@" >/dev/null
}

setup_services() {
    PATH="$PATH:/usr/sbin:$(ls -d /usr/lib/postgresql/*/bin 2>/dev/null | tail -n 1)"
    need redis-server redis-server && need nginx nginx-light && need initdb postgresql &&
        need pgbouncer pgbouncer ||
        fail "The tests need redis-server, nginx, pgbouncer and PostgreSQL's initdb on the PATH."
    need curl curl && need jq jq || fail "The tests of the manual's commands need curl and jq."
}

setup_browser() {
    [ -n "${CHATWEB_BROWSER:-}" ] || command -v google-chrome >/dev/null || need chromium chromium ||
        playwright install chromium || fail "No browser. Install Chromium, or set CHATWEB_BROWSER."
}

setup_other_engines() {
    bare=--no-install-recommends
    command -v firefox >/dev/null || need firefox-esr firefox-esr $bare ||
        fail "The tests need Firefox. On Debian: apt install firefox-esr"
    need WebKitWebDriver webkit2gtk-driver $bare && need xvfb-run xvfb && need xauth xauth ||
        fail "The tests need WebKitGTK and a virtual screen. On Debian: apt install webkit2gtk-driver xvfb xauth"
}

# Libraries that replace the browser's built-ins, for the widget to be tested beside.
setup_page_libraries() {
    need /usr/share/javascript/prototype/prototype.js libjs-prototype &&
        need /usr/share/javascript/mootools/mootools.js libjs-mootools ||
        fail "The tests need Prototype and MooTools in /usr/share/javascript. On Debian: apt install libjs-prototype libjs-mootools"
}
