# Stands in front of npm. A plain `npm ci` would delete and rebuild the node_modules that the install step has just
# made with that same command. While manifests, lock file and node_modules are all untouched, the result is known,
# and only the project's own install scripts run again. Anything else goes to npm itself.

is_plain_ci() {
  [[ $1 == ci && $NODE_ENV != production && -z $npm_config_omit$NPM_CONFIG_OMIT ]] || return 1
  for option in "${@:2}"; do
    case $option in
      --no-audit | --no-fund | --prefer-offline | --no-progress | --silent | --quiet | --loglevel=* | --include=dev) ;;
      *) return 1 ;;
    esac
  done
}

if is_plain_ci "$@"; then
  note=$(printf %s "$PWD" | sha256sum)
  note=$notes/${note:0:32}
  if [[ -f $note ]] && bash "$note" unchanged 2>/dev/null; then
    echo "npm ci: node_modules already matches the lock file"
    exec bash "$note" scripts
  fi
fi
exec "$real_npm" "$@"
