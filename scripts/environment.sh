# Sourced by the other scripts. `prepare EXTRAS` makes sure that $venv holds fastglct with those extras,
# and sets $bin to the folder of its programs.

root=$(cd "$(dirname "$0")/.." && pwd)
venv=$root/.venv

# Takes the lowest minor version of Python 3.
find_python() {
    least=${1:-11}
    for candidate in ${PYTHON:+"$PYTHON"} python3 python py python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c "import sys; sys.exit(sys.version_info < (3, $least))" 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "this needs Python 3.$least or later; set PYTHON to one" >&2
    return 1
}

find_bin() {
    if [ -d "$venv/Scripts" ]; then bin=$venv/Scripts; else bin=$venv/bin; fi # Windows has the first
}

pip_install() {
    "$bin/python" -m pip install --quiet --disable-pip-version-check ${pip_option:-} "$@"
}

prepare() {
    find_bin
    # An environment is stale if its Python has gone, or the checkout has moved.
    if ! "$bin/python" -c '' 2>/dev/null || [ "$(cat "$venv/.checkout" 2>/dev/null)" != "$root" ]; then
        python=$(PATH=${PATH#"$bin:"} find_python)
        echo "Creating $venv" >&2
        PATH=${PATH#"$bin:"} "$python" -m venv --clear "$venv"
        find_bin
        echo "$root" >"$venv/.checkout"
    fi
    extras=$(echo "$1" | sed 's/all/all,plot,files/' | tr , ' ')
    is_stale=
    for extra in $extras; do
        cmp -s "$root/pyproject.toml" "$venv/.installed-$extra" || is_stale=yes
    done
    if [ -n "$is_stale" ] || ! { [ -x "$bin/fastglct" ] || [ -x "$bin/fastglct.exe" ]; }; then
        echo "Installing fastglct[$1]" >&2
        # A Windows Python may not understand the shell's name for the checkout.
        (cd "$root" && pip_install --editable ".[$1]" >&2)
        for extra in $extras; do cp "$root/pyproject.toml" "$venv/.installed-$extra"; done
    fi
}
