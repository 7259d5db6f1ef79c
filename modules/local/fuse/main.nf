include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process FUSE {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path tracks
    path embedded
    path placed
    path qc
    val settings
    val megabytes

    output:
    path 'fused.npz', emit: fused

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_fuse.py --settings ${quote(settings)} --threads ${task.cpus} --qc ${qc} ${tracks} ${embedded} ${placed}
    """

    stub:
    """
    touch fused.npz
    """
}
