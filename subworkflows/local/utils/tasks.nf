// What the processes share.

// The estimate is for one thread, and each further one holds about half as much. A retry doubles it.
def memoryFor(megabytes, cpus, attempt) {
    512.KB * (megabytes * (1 + cpus) * 2 ** (attempt - 1))
}

// One word that the shell takes as text, whatever it holds.
def quote(text) {
    "'" + text.toString().replace("'", "'\\''") + "'"
}

def limitThreads(cpus) {
    "export OMP_NUM_THREADS=${cpus} OPENBLAS_NUM_THREADS=${cpus} MKL_NUM_THREADS=${cpus}"
}
