# Bash completion for nncsc. Commands and options are read from --help, so they cannot go out of date.

_nncsc() {
  local program=${COMP_WORDS[0]/#\~/$HOME} command=${COMP_WORDS[1]}
  local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} choices
  COMPREPLY=()
  if ((COMP_CWORD == 1)); then
    choices="--help --version $("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]\+\) .*/\1/p')"
  elif [[ $word == -* ]]; then
    choices=$("$program" "$command" --help 2>/dev/null | sed -n 's/^  \(-[^ ]*\).*/\1/p' | tr , ' ')
  elif [[ $command == emit ]] && ((COMP_CWORD == 2)); then
    choices="ir llvm asm"
  else
    case $previous in
      --cpu) choices="host x86-64 x86-64-v2 x86-64-v3 x86-64-v4" ;;
      --order) choices="1 2 3 4 5 6 7 8" ;;
      --count | --from | --gap | --of | --plot | --rows-between | --seed | --set | --spec | --threads | --timeout | --to)
        return
        ;;
      *)
        _nncsc_paths "$command" "$previous" "$word"
        return
        ;;
    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

_nncsc_paths() {
  local command=$1 previous=$2 word=$3
  compopt -o filenames 2>/dev/null
  case "$command $previous" in
    *" --network-path") mapfile -t COMPREPLY < <(compgen -d -- "$word") ;;
    "init "* | "inspect "* | *" -o" | *" --output" | \
      *" --checkpoint" | *" --depfile" | *" --json" | *" --replay" | *" --report")
      mapfile -t COMPREPLY < <(compgen -f -- "$word")
      ;;
    *) mapfile -t COMPREPLY < <(compgen -o plusdirs -f -X '!*.nncs' -- "$word") ;;
  esac
}

complete -F _nncsc nncsc
