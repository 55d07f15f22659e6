# shellcheck shell=bash
# What the scripts share: getting tools, and building the executable. Source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

export DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1
# The SDK then runs without libicu.
export DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1
# Debian leaves losetup, mkfs and the like off a user's PATH.
export PATH=$PATH:/usr/sbin:/sbin

say() {
    printf '\n== %s\n' "$*" >&2
}

die() {
    printf '%s: %s\n' "${0##*scripts/}" "$*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "this step needs root, and there is no sudo. Run as root: $*"
    fi
}

# Installs those of the given Debian packages that are missing.
need_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian. Going on in the hope that you have the like of: $*" >&2
        return
    fi

    local package missing=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
    done
    if ((${#missing[@]} > 0)); then
        say "Installing ${missing[*]}"
        local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
        as_root "${apt[@]}" update >&2
        as_root "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2
    fi
}

# The same for packages with services, which Debian would start at once and at every boot.
need_server_packages() (
    local policy=/usr/sbin/policy-rc.d preset=/run/systemd/system-preset/00-limefs.preset status=0 made=()
    command -v apt-get >/dev/null || exit 0
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>&1 | sort -u) != installed ]] || exit 0

    trap 'as_root rm -f "${made[@]}"' EXIT
    if [[ ! -e $policy ]]; then
        made+=("$policy")
        printf '#!/bin/sh\nexit 101\n' | as_root install /dev/stdin "$policy"
    fi
    "$policy" "$1" start || status=$?
    ((status == 101)) || die "$policy would let services start. Install these yourself: $*"
    made+=("$preset")
    echo 'disable *' | as_root install -D -m 644 /dev/stdin "$preset"
    need_packages "$@"
)

# Installs the tools in package.json, which lint and test the report pages.
need_npm_packages() {
    command -v npm >/dev/null || need_packages nodejs npm
    [[ $root/node_modules/.package-lock.json -nt $root/package-lock.json ]] ||
        (cd "$root" && npm ci --ignore-scripts >&2)
}

has_dotnet_sdk() {
    [[ $(dotnet --list-sdks 2>/dev/null) =~ (^|$'\n')10\. ]]
}

# Debian does not package .NET, so Microsoft's installer puts the SDK in ~/.dotnet.
need_dotnet_sdk() {
    has_dotnet_sdk && return
    export DOTNET_ROOT=$HOME/.dotnet PATH=$HOME/.dotnet:$PATH
    has_dotnet_sdk && return

    need_packages ca-certificates curl
    say "Installing the .NET 10 SDK in $DOTNET_ROOT"
    curl -fsSL https://dot.net/v1/dotnet-install.sh | bash -s -- --channel 10.0 --install-dir "$DOTNET_ROOT" >&2 || true
    has_dotnet_sdk || die "could not install the .NET 10 SDK. Get it from https://dot.net, then run this again."
}

# Builds the native executable and sets $limefs to its path. $LIMEFS_EXECUTABLE names one to take instead.
# An argument (amd64 or arm64) builds for another processor than this one.
# shellcheck disable=SC2034,SC2120 # Both the variable and the argument are for the callers.
build_limefs() {
    if [[ -n ${LIMEFS_EXECUTABLE:-} ]]; then
        limefs=$(realpath -e "$LIMEFS_EXECUTABLE")
        return
    fi

    local architecture=${1:-$(host_architecture)} options=()
    need_dotnet_sdk
    need_packages clang binutils zlib1g-dev
    if [[ $architecture != "$(host_architecture)" ]]; then
        local triple=aarch64-linux-gnu
        [[ $architecture == amd64 ]] && triple=x86_64-linux-gnu
        need_packages "gcc-${triple//_/-}" "libc6-dev-$architecture-cross"
        options=("-p:ObjCopyName=$triple-objcopy")
    fi

    say "Building limefs for $architecture"
    dotnet publish "$root/src/LimeFs.Cli" --configuration Release --runtime "linux-${architecture/amd64/x64}" \
        --output "$root/artifacts/native/$architecture" --verbosity quiet -nodeReuse:false "${options[@]}" >&2
    limefs=$root/artifacts/native/$architecture/limefs
}

release_version() {
    sed -n 's|.*<Version>\(.*\)</Version>.*|\1|p' "$root/Directory.Build.props"
}

# As Debian names it.
host_architecture() {
    case $(uname -m) in
        x86_64) echo amd64 ;;
        aarch64) echo arm64 ;;
        *) die "LimeFs runs on x86-64 and arm64, and this machine is $(uname -m)." ;;
    esac
}

# Prints the comment at the top of the running script.
print_help() {
    sed -n '2,/^[^#]/s/^# \?//p' "$0"
}

# For a script that takes no arguments.
refuse_arguments() {
    case ${1:-} in
        "") ;;
        -h | --help) print_help && exit ;;
        *) die "unknown argument '$1'. See '$0 --help'." ;;
    esac
}

# print_counts PASSED FAILED SKIPPED
print_counts() {
    echo "$1 passed, $2 failed$( (($3 == 0)) || echo ", $3 skipped")"
}

# sum_counts LOG...: adds up the lines of the form "counted NUMBER WHAT" that tests have reported.
sum_counts() {
    grep -hoE 'counted [0-9]+ [a-zA-Z ,]+' "$@" |
        awk '{ count = $2; $1 = $2 = ""; sum[$0] += count } END { for (it in sum) printf "%9d%s\n", sum[it], it }' |
        sort -k2
}

# Prints its arguments as a row of a Markdown table.
print_row() {
    printf '| %s ' "$@"
    echo '|'
}

print_heading() {
    echo
    print_row "$@"
    print_row "${@/*/---}"
}
