// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * "show sav topology dot". Each of this router's links has its interface's colour, and each router
 * is filled with the colours of the interfaces that its traffic may use.
 */
#include <zebra.h>

#include "darr.h"

#include "savd/mgmt/show.h"

/* Light enough for black text. With more interfaces than these, colours repeat. */
static const char *const colours[] = {
	"#77aadd", "#ee8866", "#44bb99", "#eedd88", "#ffaabb", "#99ddff", "#bbcc33", "#c9a0dc",
};

struct drawing {
	struct vty *vty;
	const struct sav_show_graph *graph;
	/* Tells apart the nodes of several graphs. */
	unsigned int number;
	/* darr: the names of the interfaces, in the order of their colours. */
	const char **ports;
};

static const char *colour_of(const struct drawing *drawing, const char *port)
{
	unsigned int i = 0;

	while (i < darr_len(drawing->ports) && drawing->ports[i] != port)
		i++;
	return colours[i % array_size(colours)];
}

/* The inside of a quoted string, in which Graphviz also reads HTML entities. */
static void draw_text(struct vty *vty, const char *text)
{
	for (; *text; text++) {
		if (*text == '&')
			vty_out(vty, "&amp;");
		else
			vty_out(vty, "%s%c", *text == '"' || *text == '\\' ? "\\" : "", *text);
	}
}

static void draw_id(const struct drawing *drawing, const struct sav_node_id *id)
{
	char name[SAV_NODE_STRLEN];

	vty_out(drawing->vty, "\"%u/%s\"", drawing->number,
		sav_node_id_str(drawing->graph->proto, id, name));
}

static void draw_fill(const struct drawing *drawing, const struct sav_portset *set)
{
	const char **names = sav_show_port_names(set);
	unsigned int i;

	vty_out(drawing->vty, ", style=%s, fillcolor=\"%s",
		darr_len(names) > 1 ? "wedged" : "filled", names ? "" : "white");
	darr_foreach_i (names, i)
		vty_out(drawing->vty, "%s%s", i ? ":" : "", colour_of(drawing, names[i]));
	vty_out(drawing->vty, "\"");
	darr_free(names);
}

static void draw_node(const struct drawing *drawing, const struct sav_listed_node *node)
{
	struct vty *vty = drawing->vty;
	char id[SAV_NODE_STRLEN];

	vty_out(vty, "\t\t");
	draw_id(drawing, &node->label.id);
	if (node->label.id.is_lan) {
		vty_out(vty, " [shape=point, width=0.12];\n");
		return;
	}
	vty_out(vty, " [label=\"");
	draw_text(vty, sav_show_label(drawing->graph->proto, &node->label, id));
	vty_out(vty, "\"");
	if (node->is_self)
		vty_out(vty, ", shape=box, style=filled, fillcolor=\"#333333\", fontcolor=white");
	else
		draw_fill(drawing, sav_show_node_ports(drawing->graph, node));
	vty_out(vty, "];\n");
}

static void draw_own_link(const struct drawing *drawing, const struct sav_portset *set)
{
	const char **names = sav_show_port_names(set);
	char *label = sav_show_ports(set);
	unsigned int i;

	vty_out(drawing->vty, " [penwidth=4, len=2.2, label=\"");
	draw_text(drawing->vty, label);
	vty_out(drawing->vty, "\", color=\"");
	darr_foreach_i (names, i)
		vty_out(drawing->vty, "%s%s", i ? ":" : "", colour_of(drawing, names[i]));
	vty_out(drawing->vty, "\"]");
	darr_free(label);
	darr_free(names);
}

static void draw_link(const struct drawing *drawing, const struct sav_listed_link *link)
{
	vty_out(drawing->vty, "\t\t");
	draw_id(drawing, &link->from);
	vty_out(drawing->vty, " -- ");
	draw_id(drawing, &link->to);
	if (link->ports)
		draw_own_link(drawing, link->ports);
	else if (link->is_virtual)
		vty_out(drawing->vty, " [style=dashed]");
	vty_out(drawing->vty, ";\n");
}

static void draw_graph(const struct drawing *drawing, bool framed)
{
	const struct sav_listing *listing = &drawing->graph->listing;
	char *title = sav_show_graph_title(drawing->graph);
	const struct sav_listed_node *node;
	const struct sav_listed_link *link;

	vty_out(drawing->vty, "\tsubgraph %s%u {\n\t\tlabel=\"%s\";\n", framed ? "cluster" : "igp",
		drawing->number, title);
	darr_foreach_p (listing->nodes, node)
		draw_node(drawing, node);
	darr_foreach_p (listing->links, link)
		draw_link(drawing, link);
	vty_out(drawing->vty, "\t}\n");
	darr_free(title);
}

void sav_show_dot(struct vty *vty, const struct sav_show_graph *graphs)
{
	struct drawing drawing = { vty };
	const struct sav_listed_node *node;
	struct sav_portset *ports = NULL;

	darr_foreach_p (graphs, drawing.graph)
		darr_foreach_p (drawing.graph->listing.nodes, node)
			sav_portset_merge(&ports, node->ways.wide);
	drawing.ports = sav_show_port_names(ports);

	/* "strict" draws the two directions of a link as one line. */
	vty_out(vty, "strict graph sav {\n\tlayout=%s;\n\toverlap=false;\n\tsplines=true;\n",
		darr_len(graphs) > 1 ? "fdp" : "neato");
	vty_out(vty, "\tnode [fontname=Helvetica, fontsize=11];\n");
	vty_out(vty, "\tedge [fontname=Helvetica, fontsize=11, color=\"#777777\", len=1.4];\n");
	darr_foreach_p (graphs, drawing.graph) {
		draw_graph(&drawing, darr_len(graphs) > 1);
		drawing.number++;
	}
	vty_out(vty, "}\n");
	darr_free(drawing.ports);
	sav_portset_clear(&ports);
}
