include { limitThreads } from '../../../subworkflows/local/utils/tasks'

process SIMULATE {
    label 'process_single'

    input:
    val cells
    val software

    output:
    path 'simulated/cells.scool', emit: cells
    path 'simulated/cells.tsv', emit: labels

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_simulate.py --cells ${cells}
    """

    stub:
    """
    mkdir simulated
    touch simulated/cells.scool simulated/cells.tsv
    """
}
