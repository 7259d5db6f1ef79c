// Which of the tasks' files are results, and what they are called in the output folder.

// The path below the task's folder, and below the `results/` in which some tasks gather theirs.
def resultName(path) {
    path.toString().replaceFirst('^.*/[0-9a-f]{2}/[0-9a-f]{30}/(results/)?', '')
}

// An .npz at the top of a task's folder is only for later tasks.
def isWorkFile(path) {
    resultName(path) ==~ '[^/]*\\.npz'
}
