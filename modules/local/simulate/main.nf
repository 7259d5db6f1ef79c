include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process SIMULATE {
    label 'process_single'

    input:
    tuple val(cells), val(outdir), val(software)

    output:
    path 'simulated/cells.scool', emit: cells
    path 'simulated/cells.tsv', emit: labels
    path 'listing.json', emit: listing

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_simulate.py --cells ${cells} --outdir ${quote(outdir)}
    """

    stub:
    """
    mkdir simulated
    touch simulated/cells.scool simulated/cells.tsv
    echo '{"origin": "sheet", "files": ["stub"]}' >listing.json
    """
}
