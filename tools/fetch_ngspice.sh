#!/bin/sh
# Unpack Debian's backport of ngspice into FOLDER, and leave the system's ngspice and apt as they are.
# Usage: fetch_ngspice.sh FOLDER. Sourcing FOLDER/env then chooses that ngspice.
set -eu
fail() {
    echo "$*" >&2
    exit 1
}
[ $# -eq 1 ] || fail "Usage: $0 FOLDER"
command -v apt-get >/dev/null || fail "The backport of ngspice needs Debian's apt-get."
suite=$(. /etc/os-release && echo "${VERSION_CODENAME:-}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/sources.d"

# The archive that serves this release also serves its backports.
first_source() {
    apt-get indextargets --format '$(REPO_URI)' "Release: $suite" "Component: main" "$1" | head -n 1
}
archive=$(first_source "Origin: Debian")
# apt knows a source's origin only once it has fetched its lists.
[ -n "$archive" ] || archive=$(first_source --no-release-info)
[ -n "$archive" ] || fail "None of apt's sources serves Debian's '$suite main'."
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive $suite-backports main" \
    >"$work/sources.list"

# Sources, lists and cache of its own, and none of the hooks that act on the system's.
cat >"$work/apt.conf" <<END
Dir::Etc::SourceList "$work/sources.list";
Dir::Etc::SourceParts "$work/sources.d";
Dir::State::Lists "$work/lists";
Dir::State::status "/dev/null";
Dir::Cache "$work";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END
echo "Fetching ngspice from $suite-backports"
# apt downloads as a user of its own when root runs it.
[ "$(id -u)" -ne 0 ] || chown -R _apt "$work"
apt-get -qq -c "$work/apt.conf" update --error-on=any
(cd "$work" && apt-get -qq -c "$work/apt.conf" download ngspice libngspice0)

mkdir -p "$1"
folder=$(cd "$1" && pwd)
rm -f "$folder/env"
for package in "$work"/*.deb; do
    dpkg-deb --extract "$package" "$folder"
done

# As packaged, spinit would load the code models of the system's ngspice.
data=$folder/usr/share/ngspice
sed -i -E "s|^( *codemodel) +(/usr/.*)|\1 '$folder\2'|" "$data/scripts/spinit"
set -- "$folder"/usr/lib/*/libngspice.so.0
cat >"$folder/env" <<END
export NGSPICE_LIBRARY_PATH="$1"
export SPICE_LIB_DIR="$data"
export SPICE_SCRIPTS="$data/scripts"
export PATH="$folder/usr/bin:\$PATH"
END
