include { limitThreads } from '../../../subworkflows/local/utils/tasks'

process REFUSE_K {
    label 'process_single'

    input:
    tuple val(cells), path(qc)
    val k

    output:
    stdout emit: nothing

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_refuse_k.py --k ${k} --cells ${cells} ${qc ? '--qc qc.npz' : ''}
    """

    stub:
    """
    exit 2
    """
}
