// Carries out the changes that PUBLISH decided on, in the order of the command's own publishing.

// `results` has each result's file by its name in `outdir`. Nothing that is there is touched until
// every new file has arrived whole, and nothing is removed until all of them are in place.
def applyChanges(changes, results, outdir) {
    def hidden = outdir.resolve('.scuddo-pipeline.partial')
    // In a bucket a move is a second copy, and an upload is never seen half done. So results that
    // take nothing's place go straight to their names there.
    def isDirect = outdir.scheme != 'file' && !changes.touches_earlier
    try {
        hidden.deleteDir()
        changes.copy.each { name, size -> copyWhole(results[name], (isDirect ? outdir : hidden).resolve(name), size) }
        changes.records.each { name, text -> withParent(hidden.resolve(name)).setText(text, 'UTF-8') }
    }
    catch (Exception problem) {
        hidden.deleteDir()
        error("Cannot copy the results to ${outdir.toUriString()} (${problem}). No earlier file there was changed. Mend that, and add -resume.")
    }
    try {
        changes.aside.each { name, kept -> outdir.resolve(name).renameTo(outdir.resolve(kept)) }
        changes.warnings.each { warning -> log.warn(warning) }
        if (!isDirect) {
            changes.copy.keySet().each { name -> hidden.resolve(name).moveTo(outdir.resolve(name)) }
        }
        changes.remove.each { name -> outdir.resolve(name).delete() }
        changes.records.keySet().each { name -> hidden.resolve(name).moveTo(outdir.resolve(name)) }
    }
    catch (Exception problem) {
        hidden.deleteDir()
        error("Cannot move the results into place in ${outdir.toUriString()} (${problem}). It may now hold files of two runs. Mend that, and add -resume.")
    }
    hidden.deleteDir()
}

def copyWhole(source, target, size) {
    source.copyTo(withParent(target))
    if (target.size() != size) {
        throw new IOException("${target.name} has ${target.size()} bytes in place of ${size}")
    }
}

def withParent(path) {
    path.parent.mkdirs()
    path
}
