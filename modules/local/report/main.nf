include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process REPORT {
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    path results
    val megabytes

    output:
    path 'multiqc_report.html', emit: report
    path 'multiqc/*', emit: content
    path 'plots/*', emit: plots
    path 'cells.xlsx', emit: workbook

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_report.py ${results}
    """

    stub:
    """
    mkdir multiqc plots
    touch multiqc_report.html multiqc/summary_mqc.html plots/embedding.png cells.xlsx
    """
}
