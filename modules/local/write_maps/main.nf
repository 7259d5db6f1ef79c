include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process WRITE_MAPS {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path maps
    path qc
    val megabytes

    output:
    path 'imputed.scool', emit: scool
    path 'imputed_held_out.tsv', emit: held_out
    path 'imputation.npz', emit: metrics

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_write_maps.py --threads ${task.cpus} --qc ${qc} ${maps}
    """

    stub:
    """
    touch imputed.scool imputed_held_out.tsv imputation.npz
    """
}
