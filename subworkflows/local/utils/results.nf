// The end of a run, in the output folder and in the log.

// Removes what an earlier run published and this one did not, such as the map of a former cluster.
def replaceEarlier(outdir, results) {
    def names = results.findAll { path -> path.extension != 'npz' }.collect { path -> publishedName(path) }
    def record = outdir.resolve('pipeline_info/results.txt')
    def earlier = record.exists() ? record.readLines() : []
    (earlier - names).findAll { name -> name ==~ /(\w+\/)?\w[\w.-]*/ }.each { name ->
        if (outdir.resolve(name).isFile()) {
            outdir.resolve(name).delete()
        }
    }
    record.parent.mkdirs()
    record.text = names.sort().join('\n') + '\n'
}

// A result's path below its task's folder, which is named by a hash.
def publishedName(path) {
    path.parent.name ==~ /[0-9a-f]{30}/ ? path.name : path.parent.name + '/' + path.name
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
