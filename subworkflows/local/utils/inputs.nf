// The user's files as the declared inputs of the tasks that read them.
// Files are staged under plain names, and what the user calls them travels beside them as JSON.

include { existing ; forLooking ; identity ; locate ; stageable } from './files'
include { toJson } from './json'

// [JSON of [setting: [name, whether it is there]], [the files that are]], for the tables among `sources`.
def describeTables(sources) {
    def tables = sources.findAll { setting, _source -> setting != 'input' }
    def names = tables.collectEntries { setting, source -> [setting, [source.name, source.path != null]] }
    [toJson(names), tables.values().findAll { source -> source.path != null }.collect { source -> stageable(source.path) }]
}

// Where each of a listing's files is, or null for one that is not there.
def listedFiles(listing, run) {
    def input = run.sources.input
    def folder = listing.origin == 'sheet' ? locate(input.name, workflow.launchDir).parent : workflow.launchDir
    def paths = listing.origin == 'file' ? [input.path] : listing.files.collect { name -> existing(name, folder) }
    def tables = run.sources.findAll { setting, _source -> setting != 'input' }.collect { _setting, source -> source.path }
    // A folder of cells may also be the output folder, as the results in it are passed over.
    protect((paths + tables + (listing.origin == 'folder' ? [] : [input.path])).findAll { path -> path != null }, run)
    [names: listing.files, paths: paths, batch: run.scan_batch ?: 1, archives: listing.archives ?: []]
}

// `listed`, once each archive is replaced by its members, which lie in the folder `members`.
def withMembers(listed, listing, members) {
    def before = [listed.names, listed.paths].transpose().collectEntries()
    def paths = [listing.files, listing.unpacked].transpose().collect { name, place -> place ? members.resolve(place) : before[name] }
    listed + [names: listing.files, paths: paths]
}

// Stops the run if a result would replace one of the `inputs`, or one of them is the output folder.
def protect(inputs, run) {
    if (!run.results || !run.outdir.exists()) {
        return null
    }
    def results = java.util.regex.Pattern.compile(java.util.regex.Pattern.quote(identity(run.outdir)) + "(/(${run.results}))?")
    def clash = inputs.find { path -> identity(path) ==~ results }
    if (clash != null) {
        error("${clash.toUriString()} is an input, and the results would replace it. Choose another --outdir.")
    }
}

// [first, JSON, [files]] for each batch
def scanBatches(listed) {
    (0..<listed.names.size()).collate(listed.batch).collect { rows ->
        def paths = listed.paths[rows]
        def batch = [first: rows[0], names: listed.names[rows], sizes: paths.collect { path -> path?.size() }]
        [rows[0], toJson(batch), paths.findAll { path -> path != null }.collect { path -> forLooking(path, listed.names.size()) }]
    }
}
