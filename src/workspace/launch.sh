# The first thing that runs in the sandbox. It sets the limits before any of the repository's variables apply.
# Arguments: process limit, file size limit in KB, proxy socket, ports, folder, NAME=value..., "--", the command.
ulimit -c 0
ulimit -u "$1" 2>/dev/null
ulimit -f "$2" 2>/dev/null
echo 1000 2>/dev/null >/proc/self/oom_score_adj

# The sandbox lasts while any process in it does, so a start that fails must take its bridges with it.
trap 'kill -9 $(jobs -p) 2>/dev/null' EXIT

# Usage: bridge PORT SOCAT_ADDRESS. Returns once the port is open.
bridge() {
  socat "TCP4-LISTEN:$1,bind=127.0.0.1,fork,reuseaddr,backlog=256" "$2" </dev/null >/dev/null 2>&1 5>&- &
  local listening
  printf -v listening '0100007F:%04X 00000000:0000 0A' "$1"
  until [[ $(</proc/net/tcp) == *"$listening"* ]]; do
    kill -0 $! 2>/dev/null || return 1
    sleep 0.001
  done
}

read -r proxy_port registries <<<"$4"
if [[ $proxy_port ]]; then
  bridge "$proxy_port" "UNIX-CONNECT:$3" || { echo "socat did not start" >&2; exit 1; }
fi
for registry in $registries; do
  bridge "${registry##*:}" "PROXY:127.0.0.1:$registry,proxyport=$proxy_port"
done

# A worker that died before bubblewrap tied the sandbox to its life gives no answer, and then nothing may run.
echo started >&5 && read -r -u 5 || exit 1
exec 5>&-
cd -- "$5" || exit 1
shift 5
unset OLDPWD
while [[ $1 != -- ]]; do
  export -- "$1"
  shift
done
shift
exec -- "$@"
