// The user's files as the declared inputs of the tasks that read them.
// Files are staged under plain names, and what the user calls them travels beside them as JSON.

include { existing ; identity ; isLocal ; locate ; matches ; pinned ; stageable } from './files'
include { toJson } from './json'
include { allRecords ; convertedAmong ; withoutResults } from './results'
include { forLooking } from './samples'

// [found.json, the input if it is one file]. Of a folder or a glob, only the names go to the task.
def describeInput(sources) {
    def input = sources.input
    def found = input.path?.isFile() ? null : matches(input.name, workflow.launchDir)
    if (found == null) {
        return [pinned(toJson([name: input.name]), 'found.json'), forLooking(input.path, 1)]
    }
    def tables = sources.findAll { setting, each -> setting != 'input' && each.path }.collect { _setting, each -> each.path.normalize() }
    def records = allRecords()
    def names = withoutResults(found, records).findAll { path -> !(path.normalize() in tables) }.split { path -> path.isDirectory() }.collect { paths ->
        paths.collect { path -> asTyped(path, input.name) }.sort()
    }
    def converted = convertedAmong(found, records).collect { path -> asTyped(path, input.name) }.sort()
    def content = [name: input.name, files: names[1], folders: input.name.contains('**') ? [] : names[0], converted: converted]
    [pinned(toJson(content), 'found.json'), []]
}

def asTyped(path, typed) {
    def isRelative = isLocal(path) && !(typed =~ '^([/~]|file://)')
    isRelative ? workflow.launchDir.relativize(path).toString() : path.toUriString()
}

// [names, a file for each of `tables`]
def describeTables(sources, tables) {
    def names = sources.subMap(tables).collectEntries { setting, each -> [setting, each.name] }
    [toJson(names)] + tables.collect { setting -> stageable(sources[setting]?.path) }
}

// Where each of a listing's files is, or null for one that is not there.
def listedFiles(listing, run) {
    def input = run.sources.input
    def folder = listing.origin == 'sheet' ? locate(input.name, workflow.launchDir).parent : workflow.launchDir
    def paths = listing.origin == 'file' ? [input.path] : listing.files.collect { name -> existing(name, folder) }
    protect((paths + run.sources.collect { _setting, each -> each.path }).findAll { path -> path != null }, run)
    [names: listing.files, paths: paths, batch: run.scan_batch ?: 1, archives: listing.archives ?: []]
}

// `listed`, once each archive is replaced by its members, which lie in the folder `members`.
def withMembers(listed, listing, members) {
    def before = [listed.names, listed.paths].transpose().collectEntries()
    def paths = [listing.files, listing.unpacked].transpose().collect { name, place -> place ? members.resolve(place) : before[name] }
    listed + [names: listing.files, paths: paths]
}

def protect(inputs, run) {
    if (!run.results || !run.outdir.exists()) {
        return null
    }
    def results = java.util.regex.Pattern.compile(java.util.regex.Pattern.quote(identity(run.outdir)) + "/(${run.results})")
    def clash = inputs.find { path -> identity(path) ==~ results }
    if (clash != null) {
        error("${clash.toUriString()} is an input, and the results would replace it. Choose another --outdir.")
    }
}

// [first, batch.json, [files]] for each batch
def scanBatches(listed) {
    (0..<listed.names.size()).collate(listed.batch).collect { rows ->
        def paths = listed.paths[rows]
        def batch = [first: rows[0], names: listed.names[rows], sizes: paths.collect { path -> path?.size() }]
        [rows[0], pinned(toJson(batch), 'batch.json'), paths.findAll { path -> path != null }.collect { path -> forLooking(path, listed.names.size()) }]
    }
}
