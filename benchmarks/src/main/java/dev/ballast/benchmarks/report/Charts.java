package dev.ballast.benchmarks.report;

import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Font;
import java.text.NumberFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jfree.chart.JFreeChart;
import org.jfree.chart.StandardChartTheme;
import org.jfree.chart.axis.CategoryAxis;
import org.jfree.chart.axis.NumberAxis;
import org.jfree.chart.labels.StandardCategoryItemLabelGenerator;
import org.jfree.chart.plot.CategoryPlot;
import org.jfree.chart.plot.CombinedDomainXYPlot;
import org.jfree.chart.plot.IntervalMarker;
import org.jfree.chart.plot.Plot;
import org.jfree.chart.plot.PlotOrientation;
import org.jfree.chart.plot.SeriesRenderingOrder;
import org.jfree.chart.plot.XYPlot;
import org.jfree.chart.renderer.category.BarRenderer;
import org.jfree.chart.renderer.category.StandardBarPainter;
import org.jfree.chart.renderer.category.StatisticalBarRenderer;
import org.jfree.chart.renderer.xy.XYLineAndShapeRenderer;
import org.jfree.chart.ui.Layer;
import org.jfree.data.category.CategoryDataset;
import org.jfree.data.statistics.StatisticalCategoryDataset;
import org.jfree.data.xy.XYDataset;

/** The charts, in one style. */
public final class Charts {
    /** Colours that stay apart with any kind of colour blindness. */
    private static final List<Color> COLOURS = List.of(
            new Color(0xAAAAAA),
            new Color(0xE69F00),
            new Color(0x0072B2),
            new Color(0x009E73),
            new Color(0x56B4E9),
            new Color(0xCC79A7),
            new Color(0xF0E442),
            new Color(0x000000));

    private static final Color BLUE = COLOURS.get(2);

    /** Each line leaves those under it visible where they coincide. */
    private static final List<BasicStroke> STROKES = List.of(
            new BasicStroke(7, BasicStroke.CAP_ROUND, BasicStroke.JOIN_ROUND),
            new BasicStroke(4.5f, BasicStroke.CAP_ROUND, BasicStroke.JOIN_ROUND),
            new BasicStroke(2.5f),
            new BasicStroke(2.5f, BasicStroke.CAP_BUTT, BasicStroke.JOIN_ROUND, 1, new float[] {4, 4}, 0));

    private Charts() {}

    /** One series of horizontal bars with their errors. */
    public static JFreeChart errorBars(String title, String unit, StatisticalCategoryDataset data) {
        StatisticalBarRenderer bars = new StatisticalBarRenderer();
        CategoryPlot plot = new CategoryPlot(data, new CategoryAxis(), axis(unit), bars);
        plot.setOrientation(PlotOrientation.HORIZONTAL);
        plot.getDomainAxis().setMaximumCategoryLabelWidthRatio(0.4f);
        JFreeChart chart = styled(title, plot, false);
        bars.setSeriesPaint(0, BLUE);
        plot.getRangeAxis().setLowerBound(0);
        bars.setErrorIndicatorPaint(Color.BLACK);
        return chart;
    }

    /** A bar for each series in each category, labelled with its value. */
    public static JFreeChart groupedBars(String title, String unit, CategoryDataset data) {
        BarRenderer bars = new BarRenderer();
        CategoryPlot plot = new CategoryPlot(data, new CategoryAxis(), axis(unit), bars);
        JFreeChart chart = styled(title, plot, true);
        bars.setItemMargin(0.05);
        plot.getDomainAxis().setMaximumCategoryLabelLines(3);
        plot.getDomainAxis().setCategoryMargin(0.15);
        plot.getDomainAxis().setLowerMargin(0.01);
        plot.getDomainAxis().setUpperMargin(0.01);
        bars.setDefaultItemLabelFont(new Font(Font.SANS_SERIF, Font.PLAIN, 9));
        bars.setDefaultItemLabelGenerator(
                new StandardCategoryItemLabelGenerator("{2}", NumberFormat.getIntegerInstance(Locale.ROOT)));
        bars.setDefaultItemLabelsVisible(true);
        for (int series = 0; series < data.getRowCount(); series++) {
            bars.setSeriesPaint(series, COLOURS.get(series));
        }
        return chart;
    }

    /** Panels of the same series over time, by the name of their axis, with a span of seconds shaded. */
    public static JFreeChart timelines(String title, List<Map.Entry<String, XYDataset>> panels, int from, int until) {
        CombinedDomainXYPlot plot = new CombinedDomainXYPlot(axis("seconds"));
        plot.getDomainAxis().setUpperMargin(0);
        plot.setGap(16);
        for (Map.Entry<String, XYDataset> panel : panels) {
            plot.add(new XYPlot(panel.getValue(), null, axis(panel.getKey()), new XYLineAndShapeRenderer(true, false)));
        }
        JFreeChart chart = styled(title, plot, true);
        for (XYPlot panel : plot.getSubplots()) {
            panel.setSeriesRenderingOrder(SeriesRenderingOrder.FORWARD);
            panel.addDomainMarker(new IntervalMarker(from, until, new Color(0xFBE9E7)), Layer.BACKGROUND);
            for (int series = 0; series < panel.getSeriesCount(); series++) {
                panel.getRenderer().setSeriesPaint(series, COLOURS.get(series));
                panel.getRenderer().setSeriesStroke(series, STROKES.get(series));
            }
        }
        plot.setFixedLegendItems(plot.getSubplots().get(0).getLegendItems());
        return chart;
    }

    private static NumberAxis axis(String label) {
        NumberAxis axis = new NumberAxis(label);
        axis.setUpperMargin(0.1);
        axis.setNumberFormatOverride(NumberFormat.getInstance(Locale.ROOT));
        return axis;
    }

    private static JFreeChart styled(String title, Plot plot, boolean legend) {
        StandardChartTheme theme = new StandardChartTheme("ballast");
        theme.setExtraLargeFont(new Font(Font.SANS_SERIF, Font.BOLD, 16));
        theme.setLargeFont(new Font(Font.SANS_SERIF, Font.PLAIN, 13));
        theme.setRegularFont(new Font(Font.SANS_SERIF, Font.PLAIN, 13));
        theme.setPlotBackgroundPaint(Color.WHITE);
        theme.setPlotOutlinePaint(Color.LIGHT_GRAY);
        theme.setDomainGridlinePaint(Color.LIGHT_GRAY);
        theme.setRangeGridlinePaint(Color.LIGHT_GRAY);
        theme.setBarPainter(new StandardBarPainter());
        JFreeChart chart = new JFreeChart(title, null, plot, legend);
        chart.setTitle(title);
        theme.apply(chart);
        return chart;
    }
}
