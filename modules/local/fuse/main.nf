include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process FUSE {
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path embedded
    val settings
    val megabytes

    output:
    path 'fused.npz', emit: fused

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_fuse.py --settings ${quote(settings)} ${embedded}
    """

    stub:
    """
    touch fused.npz
    """
}
