// What the processes share.

// Value channels that give a process only its own share of the run.
def settingsOf(run, stage) {
    run.map { checked -> checked.stages[stage] ?: '{}' }
}

def memoryOf(tasks, stage) {
    tasks.map { planned -> planned.megabytes[stage] ?: 1024 }
}

// The files of a channel as one value: [name: file].
def byFileName(files) {
    files.toList().map { paths -> paths.collectEntries { path -> [path.name, path] } }
}

// The estimate is for one thread, and each further one holds about half as much. A retry doubles it.
def memoryFor(megabytes, task) {
    [512.KB * (megabytes * (1 + task.cpus) * 2 ** (task.attempt - 1)), task.ext.max_memory].findAll().min()
}

// `text`, quoted as a single argument for the shell.
def quote(text) {
    "'" + text.toString().replace("'", "'\\''") + "'"
}

def limitThreads(cpus) {
    "export OMP_NUM_THREADS=${cpus} OPENBLAS_NUM_THREADS=${cpus} MKL_NUM_THREADS=${cpus}"
}
