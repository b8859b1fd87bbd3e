/** Widget libraries that one test needs. Plotly alone is 5 MB for each page to parse. */
export const WIDGET_LIBRARIES = [
  '@widgetti/jupyter-react',
  'anywidget',
  'jupyter-matplotlib',
  'jupyterlab-plotly'
];

/** Parts of JupyterLab that have no hand in running a cell, but in each page's start. */
export const BYSTANDERS = [
  '@jupyterlab/notebook-extension:export',
  ...`audio celltags csvviewer documentsearch extensionmanager help htmlviewer
    hub imageviewer inspector logconsole lsp markdownviewer mermaid metadataform
    pdf pluginmanager settingeditor terminal toc vega5 video`
    .split(/\s+/)
    .map(name => `@jupyterlab/${name}-extension`)
];
