// The end of a run, in the work folder and in the log. `run` is the `workflow` namespace.

include { buildCommand } from './advice'

// Nextflow's `cleanup` removes the tasks' folders, and not the copies that were made for them.
def tidyWork(run, clean) {
    if (run.success && clean.toString().toLowerCase() in ['true', 'yes', 'on', '1']) {
        ['copies', 'stage'].each { kind -> run.workDir.resolve("${kind}-${run.sessionId}").deleteDir() }
    }
}

// Nextflow buries a task's own message in its account of the failure, so it is printed again.
def explainFailure(run) {
    def start = run.errorMessage?.indexOf('Error: ')
    if (run.exitStatus == 2 && start != null && start >= 0) {
        log.error(run.errorMessage.drop(start + 'Error: '.size()))
    }
    else if (run.exitStatus == 137) {
        log.error('A task ran out of memory on every attempt. Raise --max_memory, and add -resume.')
    }
    else if (run.containerEngine && run.exitStatus in [125, 127, 255]) {
        log.error("${run.containerEngine} started no container. Check that the nodes have it, and name an image that they can get with --container, or build one:\n${buildCommand(run)}")
    }
}
