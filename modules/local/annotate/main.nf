include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process ANNOTATE {
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path plan
    tuple val(names), path(genes, stageAs: 'genes'), path(known, stageAs: 'known_markers'), path(track, stageAs: 'compartment_track')
    val software
    val megabytes

    output:
    path 'annotation.npz', emit: annotation

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_annotate.py --names ${quote(names)} --plan ${plan}
    """

    stub:
    """
    touch annotation.npz
    """
}
