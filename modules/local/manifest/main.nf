include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process MANIFEST {
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path listing
    path roster
    path qc
    tuple val(names), path(metadata, stageAs: 'metadata')
    val settings
    val megabytes

    output:
    path 'manifest.json', emit: manifest

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_manifest.py --settings ${quote(settings)} --names ${quote(names)} \\
        --listing ${listing} --roster ${roster} --qc ${qc}
    """

    stub:
    """
    touch manifest.json
    """
}
