// The end of a run, in the work folder and in the log.

include { pinnedFolder } from './files'

// Nextflow's `cleanup` removes the tasks' folders, and not the copies that were made for them.
def tidyWork(metadata) {
    if (metadata.success && metadata.session.config.cleanup) {
        [pinnedFolder(), metadata.workDir.resolve("stage-${metadata.sessionId}")].each { folder -> folder.deleteDir() }
    }
}

// Nextflow buries a task's own message in its account of the failure, so it is said again.
def explainFailure(status, message) {
    def start = message?.indexOf('Error: ')
    if (status == 2 && start != null && start >= 0) {
        log.error(message.drop(start + 'Error: '.size()))
    }
    else if (status == 137) {
        log.error('A task ran out of memory on every attempt. Raise --max_memory, and add -resume.')
    }
    else if (status == 125) {
        log.error('A container did not start. Check that --container names an image that the nodes can get.')
    }
}
