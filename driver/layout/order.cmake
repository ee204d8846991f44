# Writes the order of nncsc's functions: those that short runs call, as a traced copy lists them.
# Where that cannot run, the file is empty and nncsc starts a little more slowly.
# Usage: cmake -DTRACED=PROGRAM -DEXAMPLES=FOLDER -DOUTPUT=FILE -P order.cmake
cmake_minimum_required(VERSION 3.25)

set(ENV{NNCS_CACHE_DIR} ${OUTPUT}.cache)
file(REMOVE_RECURSE ${OUTPUT}.cache)
set(calls "")
# The second round finds its kernels in the cache, and what it calls goes first.
foreach(round cold warm)
  set(log "")
  foreach(example cruise robot lift cartpole slow_pendulum)
    execute_process(COMMAND ${TRACED} run ${EXAMPLES}/${example}.nncs --threads 1 --timeout 1 --json -
                    OUTPUT_QUIET ERROR_VARIABLE errors TIMEOUT 30)
    string(APPEND log "${errors}")
  endforeach()
  string(REGEX MATCHALL "called [^\n]*" found "${log}")
  list(PREPEND calls ${found})
endforeach()
file(REMOVE_RECURSE ${OUTPUT}.cache)
list(REMOVE_DUPLICATES calls)
list(JOIN calls "\n" text)
string(REPLACE "called " "" text "${text}")
file(WRITE ${OUTPUT} "${text}\n")
