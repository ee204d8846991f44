#pragma once

namespace nncs {

/// Has the start of the heap backed by huge pages, where the system allows. Most runs take milliseconds, and
/// would spend half of them on page faults. It sets the whole process's allocator, so only a `main` calls it.
void prepare_heap();

/// The same for the heap of a thread that has just started. It does nothing unless `prepare_heap` has run.
void prepare_thread_heap();

}  // namespace nncs
