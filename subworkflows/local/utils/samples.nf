// A large text file is staged to one task, the one that reads it. Those that only look at its
// first lines get a sample, which the head job cuts.

include { identity ; isLocal ; keep ; stageable } from './files'

// Among many files, copying a sample of each would take the head job longer than it saves.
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

// What to stage for a look at `path`, one of so many `files`.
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
