// Finding the user's files, on any file system that Nextflow reads, as `scuddo run` finds them.

// The path that `name` means from `folder`, less any ::group of a cooler.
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

// `name` as it can be used from any folder.
def absolute(name, folder) {
    locate(name, folder).toUriString() + (name.contains('::') ? name.drop(name.indexOf('::')) : '')
}

// What is in the folder, or matches the glob, that `name` is, less the work files. Null if it is neither.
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
    def found = [pattern, pattern.replace('**/', '')].unique().collectMany { each -> files(each, type: 'any') }
    def work = workflow.workDir.toUriString() + '/'
    pattern.startsWith(work) ? found : found.findAll { each -> !each.normalize().toUriString().startsWith(work) }
}

// listFiles is deprecated from 26.04, and listDirectory is absent before it.
def children(folder) {
    def found = []
    folder.eachFile { path -> found.add(path) }
    found
}

def isLocal(path) {
    path.scheme == 'file'
}

// The same for every spelling of a path.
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

// A file that holds `text`. Its path and time change only when the text does, so a task that
// reads it is resumed even if the task that gave the text was not.
def pinned(text, name) {
    keep(text, name) { target -> target.setText(text, 'UTF-8') }
}

// A resumed run has the session of the run that it resumes.
def pinnedFolder() {
    (workflow.session.bucketDir ?: workflow.workDir).resolve("pinned/${workflow.sessionId}")
}

def keep(key, name, write) {
    def path = pinnedFolder().resolve("${key.toString().md5()}/${name}")
    if (!path.exists()) {
        def partial = path.resolveSibling(UUID.randomUUID().toString())
        path.parent.mkdirs()
        write.call(partial)
        partial.moveTo(path)
    }
    path
}
