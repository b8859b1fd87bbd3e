export const WIDGET_VIEW = 'application/vnd.jupyter.widget-view+json';
