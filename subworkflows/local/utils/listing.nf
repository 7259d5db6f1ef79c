// What --input names, for the task that lists it.

include { forLooking ; isLocal ; matches } from './files'
include { toJson } from './json'

// [names: JSON, file: the input if it is one]. Of a folder or a glob, only the names go to the task,
// with the records by which it tells scuddo's own files among them.
def describeInput(sources) {
    def input = sources.input
    def found = !input || input.path?.isFile() ? null : matches(input.name, workflow.launchDir)
    if (found == null) {
        return [names: toJson(input ? [name: input.name] : [:]), file: forLooking(input?.path, 1)]
    }
    def tables = sources.findAll { setting, each -> setting != 'input' && each.path }.collect { _setting, each -> each.path.normalize() }
    def entries = found.findAll { path -> !(path.normalize() in tables) }.collect { path ->
        [name: asTyped(path, input.name), uri: path.normalize().toUriString(), is_folder: path.isDirectory()]
    }
    def above = found.collect { path -> path.normalize().parent }.toSet().collectMany { up -> [up, up?.parent, up?.parent?.parent] }
    def records = above.findAll { up -> up != null }.toSet().collect { up -> up.resolve('.scuddo-files') }.findAll { path -> path.exists() }
    [names: toJson([name: input.name, entries: entries, records: records.collectEntries { path -> [path.parent.toUriString(), path.text] }]), file: []]
}

def asTyped(path, typed) {
    def isRelative = isLocal(path) && !(typed =~ '^([/~]|file://)')
    isRelative ? workflow.launchDir.relativize(path).toString() : path.toUriString()
}
