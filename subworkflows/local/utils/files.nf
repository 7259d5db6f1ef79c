// Finding the user's files, on any file system that Nextflow reads, as `scuddo run` finds them,
// and preparing them for staging.

// The path of `name`, relative to `folder`, without any ::group of a cooler.
def locate(name, folder) {
    def bare = name.split('::', 2)[0].replaceFirst('^file://', '')
    if (bare == '~' || bare.startsWith('~/')) {
        bare = System.getProperty('user.home') + bare.drop(1)
    }
    if (bare.startsWith('/') || bare.contains('://')) {
        return file(bare, glob: false)
    }
    isLocal(folder) ? folder.resolve(bare) : folder.resolve(bare).normalize()
}

// A file that can be given to a task, or null. Accents may be composed otherwise than typed.
def existing(name, folder) {
    def spaced = name.replace('\u00a0', ' ')
    def forms = ['NFC', 'NFD'].collect { form ->
        java.text.Normalizer.normalize(spaced, java.text.Normalizer.Form.valueOf(form))
    }
    ([name] + forms).unique().collect { form -> locate(form, folder) }.find { path -> path.exists() }
}

// `name` as an absolute path or URL, with any ::group kept.
def absolute(name, folder) {
    locate(name, folder).toUriString() + (name.contains('::') ? name.drop(name.indexOf('::')) : '')
}

// The contents of the folder `name`, or the matches of the glob `name` outside the work folder.
// Null if `name` is neither a folder nor a glob.
def matches(name, folder) {
    def path = locate(name, folder)
    if (path.scheme in ['http', 'https', 'ftp']) {
        return null
    }
    if (path.exists()) {
        return path.isDirectory() ? children(path) : null
    }
    def pattern = path.toUriString()
    if (!(pattern =~ /[*?\[{]/)) {
        return null
    }
    // In a shell, **/ also stands for no folder at all.
    def matched = [pattern, pattern.replace('**/', '')].unique().collectMany { glob -> files(glob, type: 'any') }
    def work = workflow.workDir.toUriString() + '/'
    pattern.startsWith(work) ? matched : matched.findAll { match -> !match.normalize().toUriString().startsWith(work) }
}

// listFiles is deprecated from 26.04, and listDirectory is absent before it.
def children(folder) {
    def paths = []
    folder.eachFile { path -> paths.add(path) }
    paths
}

def isLocal(path) {
    path.scheme == 'file'
}

// A text that is the same for every way of writing a path.
def identity(path) {
    (isLocal(path) && path.exists() ? path.toRealPath() : path.normalize()).toUriString()
}

// What to declare as a task's input for `path`: no file for null, and a copy if Nextflow's wrapper
// would let the shell expand the path, or a container engine split it.
def stageable(path) {
    if (path == null) {
        return []
    }
    if (!((isLocal(path) ? path.toRealPath() : path).toString() =~ /[$*?\[{:\t\r\n]/)) {
        return path
    }
    keep("${identity(path)} ${path.size()} ${path.lastModified()}", 'copy') { target -> path.copyTo(target) }
}

// A file in the work folder that `write` makes once for each `key`. A resumed run has the session
// of the run that it resumes, and so finds it again.
def keep(key, name, write) {
    def path = workflow.workDir.resolve("copies-${workflow.sessionId}/${key.toString().md5()}/${name}")
    if (!path.exists()) {
        def partial = path.resolveSibling(UUID.randomUUID().toString())
        path.parent.mkdirs()
        write.call(partial)
        partial.moveTo(path)
    }
    path
}

// A large text file is staged to one task, the one that reads it. Those that only look at its first
// lines get a sample. Among many files, cutting samples would take the head job longer than it saves.
def isSampled(path, files) {
    def name = path?.name?.toLowerCase()
    if (!name || name =~ /\.([ms]?cool|hic|h5|hdf5|tar|tgz|tbz2?|txz|zip|xlsx|bed)(\.\w+)?$/) {
        return false
    }
    // Up to this size, any other name could be that of a samplesheet, which is read whole.
    def isContacts = name =~ /\.(pairs|pairsam|con|contacts?|(all)?validpairs|bedpe|ncc)(\.\w+)*$/
    if (path.size() < (isContacts && files <= 250 ? 8L : 256L) * 1024 * 1024) {
        return false
    }
    def start = path.withInputStream { stream -> new String(stream.readNBytes(4), 'ISO-8859-1') }
    !(start in ['\u0089HDF', 'HIC\u0000', 'PK\u0003\u0004'])
}

// The file or sample to stage for a task that reads only the start of `path`. `files` counts the inputs.
def forLooking(path, files) {
    if (!isSampled(path, files)) {
        return stageable(path)
    }
    keep("sample ${identity(path)} ${path.size()} ${path.lastModified()}", 'sample') { target ->
        target.withOutputStream { out ->
            out.write(path.withInputStream { stream -> stream.readNBytes(4 * 1024 * 1024) })
            out.write(lastBytes(path))
        }
    }
}

// The end of a file shows whether it is whole. For a remote one, that is left to the reading task,
// and the sample ends as a whole bgzip file does.
def lastBytes(path) {
    if (!isLocal(path)) {
        return '1f8b08040000000000ff0600424302001b0003000000000000000000'.decodeHex()
    }
    path.withInputStream { stream ->
        stream.skip(path.size() - 64)
        stream.readNBytes(64)
    }
}
