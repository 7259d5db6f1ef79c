// What --input names, for the task that lists it.

include { forLooking ; isLocal ; locate ; matches } from './files'
include { toJson } from './json'

// [names: JSON, file: the input if it is one file]. Of a folder or a glob, only the names go to the
// task, with the records by which it recognises scuddo's own files among them.
def describeInput(sources) {
    def input = sources.input
    def matched = !input || input.path?.isFile() ? null : matches(input.name, workflow.launchDir)
    if (matched == null) {
        return [names: toJson(input ? [name: input.name] : [:]), file: forLooking(input?.path, 1)]
    }
    def tables = sources.findAll { setting, source -> setting != 'input' && source.path }.collect { _setting, source -> source.path.normalize() }
    def entries = matched.findAll { path -> !(path.normalize() in tables) }.collect { path ->
        [name: asTyped(path, input.name), uri: path.normalize().toUriString(), is_folder: path.isDirectory()]
    }
    def folders = recordFolders(matched, input.path ?: globFolder(locate(input.name, workflow.launchDir)))
    def records = folders.collect { folder -> folder.resolve('.scuddo-files') }.findAll { path -> path.exists() }
    [names: toJson([name: input.name, entries: entries, records: records.collectEntries { path -> [path.parent.toUriString(), path.text] }]), file: []]
}

// The folders whose record could list one of `paths`. A bucket's policy may forbid any request
// above the input's folder, `top`, so only a file system is searched there.
def recordFolders(paths, top) {
    def parents = paths.collect { path -> path.normalize().parent }.toSet()
    def folders = parents.collectMany { parent -> [parent, parent?.parent, parent?.parent?.parent] }.toSet()
    folders.findAll { folder -> folder != null && (isLocal(folder) || folder.startsWith(top.normalize())) }
}

// The deepest folder of a glob that has no wildcard in its path.
def globFolder(pattern) {
    pattern.toString() =~ /[*?\[{]/ ? globFolder(pattern.parent) : pattern
}

def asTyped(path, typed) {
    def isRelative = isLocal(path) && !(typed =~ '^([/~]|file://)')
    isRelative ? workflow.launchDir.relativize(path).toString() : path.toUriString()
}
