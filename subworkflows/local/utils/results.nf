// The results in the output folder. No files but those that scuddo wrote are ever replaced or removed.
//
// The record and the rules are those of src/scuddo/outputs/ownership.py, so that the command and
// the pipeline can share a folder. No task can do this, as none need see that folder.

// Puts the results, all at once, in place of an earlier run's. Of two with one name, the later counts.
def replaceEarlier(outdir, results) {
    def named = results.findAll { path -> path.extension != 'npz' }.collectEntries { path -> [publishedName(path), path] }
    publish(outdir, 'run', named)
}

// A result's path below its task's folder, which is named by a hash.
def publishedName(path) {
    path.toString().replaceFirst('^.*/[0-9a-f]{2}/[0-9a-f]{30}/', '')
}

// Copies `sources`, [name: path], to `folder`, to succeed those last published there `by` the same step.
def publish(folder, by, sources) {
    folder.mkdirs()
    def staged = folder.resolve(".scuddo-${UUID.randomUUID()}.partial")
    try {
        def fresh = sources.collectEntries { name, source ->
            staged.resolve(name).parent.mkdirs()
            source.copyTo(staged.resolve(name))
            [name, [by: by, size: source.size(), sha256: digestOf(source)]]
        }
        replaceFiles(folder, by, staged, fresh)
    }
    catch (IOException problem) {
        staged.deleteDir()
        error("${folder.toUriString()}: the results cannot be put here (${problem}). Mend that, or choose another --outdir, and add -resume.")
    }
    staged.deleteDir()
}

// The record is written before anything is moved, so that a full disk changes nothing.
def replaceFiles(folder, by, staged, fresh) {
    def old = (firstRelease(folder) + recordOf(folder)).findAll { name, _entry -> isPresent(folder.resolve(name)) }
    def ours = old.findAll { name, entry -> entry.by == by && isUnchanged(folder.resolve(name), entry) }.keySet()
    def taken = fresh.findAll { name, entry -> !(name in ours) && !isUnchanged(folder.resolve(name), entry) }.keySet()
    def blocked = fresh.keySet().collectMany { name -> foldersOf(name) }.findAll { name -> !folder.resolve(name).isDirectory() }
    def aside = (taken + blocked).findAll { name -> isPresent(folder.resolve(name)) }.sort().collectEntries { name -> [name, freeName(folder, name)] }
    def stale = old.findAll { name, entry -> entry.by == by && !fresh.containsKey(name) }.keySet()

    def kept = stale.findAll { name -> !(name in ours) && isResult(old[name]) } + aside.findAll { name, _other -> isResult(old[name]) }.values()
    def entries = old.findAll { name, _entry -> !(name in stale) } + kept.collectEntries { name -> [name, [by: 'kept', size: null, sha256: null]] } + fresh
    staged.resolve(recordName()).text = groovy.json.JsonOutput.prettyPrint(groovy.json.JsonOutput.toJson([format_version: 1, files: entries.sort()])) + '\n'

    aside.each { name, other ->
        java.nio.file.Files.move(folder.resolve(name), folder.resolve(other))
        def why = old[name]?.by == by ? 'may have been edited' : 'was in the way'
        log.warn("${folder.resolve(name).toUriString()} ${why}, and is kept as ${folder.resolve(other).name}")
    }
    fresh.each { name, _entry -> moveFile(staged.resolve(name), folder.resolve(name)) }
    stale.each { name ->
        if (name in ours) {
            folder.resolve(name).delete()
            foldersOf(name).reverse().findAll { up -> folder.scheme == 'file' && !folder.resolve(up).isLink() }.each { up -> folder.resolve(up).toFile().delete() }
        }
        else {
            log.warn("${folder.resolve(name).toUriString()} is out of date. It may have been edited, so it stays.")
        }
    }
    moveFile(staged.resolve(recordName()), folder.resolve(recordName()))
    if (firstRelease(folder)) {
        folder.resolve('pipeline_info/results.txt').delete()
    }
}

// The entries of a folder or a glob, less those that a run or a sweep wrote, which are no input.
// A folder that holds nothing else goes too.
def withoutResults(paths, records) {
    paths.findAll { path ->
        def inside = records[path.normalize().parent ?: path] && path.isDirectory() ? path.list().collect { name -> path.resolve(name) } : []
        !isResult(entryOf(path, records)) && !(inside && inside.every { each -> isResult(entryOf(each, records)) })
    }
}

// Those of `paths` that `scuddo convert` wrote.
def convertedAmong(paths, records) {
    paths.findAll { path -> entryOf(path, records)?.by =~ /^convert:/ }
}

// Each folder's record, read when it is first asked for.
def allRecords() {
    [:].withDefault { folder -> firstRelease(folder) + recordOf(folder) }
}

// What the records of the three folders above a file say of it, or null.
def entryOf(path, records) {
    def plain = path.normalize()
    if (plain.toString() =~ /\/(\.scuddo-work|scuddo-work-[0-9a-f]{16})(\/|$)/) {
        return [by: 'run']
    }
    def folders = [plain.parent, plain.parent?.parent, plain.parent?.parent?.parent].findAll { folder -> folder != null }
    folders.findResult { folder ->
        def name = folder.relativize(plain).toString()
        records[folder] && name.startsWith('pipeline_info/') ? [by: 'run'] : records[folder][name]
    }
}

def recordName() {
    '.scuddo-files'
}

// Whatever is damaged in a record is left out, which makes those files the user's.
def recordOf(folder) {
    try {
        def record = new groovy.json.JsonSlurperClassic().parseText(folder.resolve(recordName()).getText('UTF-8'))
        return record.files.findAll { name, entry -> isInside(name) && entry instanceof Map } + [:]
    }
    catch (Exception _problem) {
        return [:]
    }
}

// Release 0.1 listed only names, so none of its results is known to be unchanged.
def firstRelease(folder) {
    try {
        def names = folder.resolve('pipeline_info/results.txt').readLines()
        return 'metrics.json' in names && names.every { name -> name ==~ /(\w+\/)?\w[\w.-]*/ }
            ? names.collectEntries { name -> [name, [by: 'run', size: null, sha256: null]] }
            : [:]
    }
    catch (Exception _problem) {
        return [:]
    }
}

def isInside(name) {
    !name.contains('\u0000') && !name.split('/', -1).any { part -> part in ['', '.', '..'] }
}

// 'kept' is an edited result under its new name. It is the user's, but holds no contacts.
def isResult(entry) {
    entry?.by in ['run', 'sweep', 'kept']
}

def isPresent(path) {
    path.exists() || path.isLink()
}

def isUnchanged(path, entry) {
    path.isFile() && !path.isLink() && path.size() == entry.get('size') && digestOf(path) == entry.sha256
}

def digestOf(path) {
    def digest = java.security.MessageDigest.getInstance('SHA-256')
    path.eachByte(1048576) { block, length -> digest.update(block, 0, length) }
    digest.digest().encodeHex().toString()
}

// a and a/b, for a/b/c
def foldersOf(name) {
    def parts = name.tokenize('/')
    (1..<parts.size()).collect { count -> parts.take(count).join('/') }
}

// cells.tsv as cells.kept-1.tsv, or the next number that is free.
def freeName(folder, name) {
    def parts = (name =~ /^((?:.*\/)?[^.\/]*)(.*)$/)[0]
    (1..Integer.MAX_VALUE).findResult { number ->
        def other = "${parts[1]}.kept-${number}${parts[2]}".toString()
        isPresent(folder.resolve(other)) ? null : other
    }
}

def moveFile(source, target) {
    target.parent.mkdirs()
    java.nio.file.Files.move(source, target, java.nio.file.StandardCopyOption.REPLACE_EXISTING)
}
