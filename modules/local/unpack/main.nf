include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process UNPACK {
    label 'process_single'

    input:
    stdin
    tuple val(present), path(archives, stageAs: 'archive_????')
    val settings
    val software

    output:
    tuple path('unpacked.json'), path('members'), emit: unpacked

    script:
    """
    ${limitThreads(task.cpus)}
    cat >listing.json
    scuddo_unpack.py --settings ${quote(settings)} --listing listing.json --present ${quote(present)} ${archives}
    """

    stub:
    """
    mkdir members
    echo '{"origin": "folder", "files": ["stub"], "unpacked": [""]}' >unpacked.json
    """
}
