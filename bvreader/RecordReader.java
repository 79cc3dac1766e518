package it.unimi.dsi.webgraph;

import it.unimi.dsi.io.ByteBufferInputStream;
import it.unimi.dsi.io.InputBitStream;
import it.unimi.dsi.io.OutputBitStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;
import java.nio.LongBuffer;

/**
 * Parses BV records with WebGraph's own field readers, which are protected: hence this package.
 * NumPy shares all buffers. records.py describes them and defines the constants.
 */
public final class RecordReader {
    private static final int HEAD = 5;
    private static final int DONE = 0, TAPE_FULL = 1, OUT_OF_BITS = 2, BAD_DEGREE = 3,
            BAD_REFERENCE = 4, BAD_BLOCKS = 5, BAD_INTERVALS = 6, BAD_CODE = 7;
    private static final int STOP = 0, NODE = 1, BIT = 2, END_BIT = 3, FILLED = 4;

    private final BVGraph graph = new BVGraph();
    private final ByteBuffer data;
    private final IntBuffer tape, degrees;
    private final LongBuffer state;
    /** Whether every valid code fits the jar's 32-bit readers, which are the faster ones. */
    private final boolean narrow;
    private final OutputBitStream ruler = new OutputBitStream(OutputStream.nullOutputStream(), 0);
    private InputBitStream in;
    private long end;
    private int node, head;
    private long bit, codeStart;

    /** Takes parsed settings, since the jar's loader refuses properties that an editor has saved. */
    private RecordReader(int[] settings, ByteBuffer data, ByteBuffer tape, ByteBuffer degrees,
            ByteBuffer state) {
        graph.n = settings[0];
        graph.windowSize = settings[1];
        graph.minIntervalLength = settings[2];
        graph.zetaK = settings[3];
        graph.outdegreeCoding = settings[4];
        graph.referenceCoding = settings[5];
        graph.blockCountCoding = settings[6];
        graph.blockCoding = settings[7];
        graph.residualCoding = settings[8];
        int k = graph.residualCoding == BVGraph.ZETA ? graph.zetaK : 1;
        int log = 63 - Long.numberOfLeadingZeros(2L * graph.n + 1);
        narrow = (log / k + 1) * k <= 30;
        this.data = data;
        this.tape = tape.order(ByteOrder.nativeOrder()).asIntBuffer().limit(settings[9]).slice();
        this.degrees = degrees.order(ByteOrder.nativeOrder()).asIntBuffer().limit(settings[10]).slice();
        this.state = state.order(ByteOrder.nativeOrder()).asLongBuffer();
    }

    public static ByteBuffer allocate(int bytes) {
        return ByteBuffer.allocateDirect(bytes);
    }

    /** Loads what decoding needs, so that a missing library shows before any file is read. */
    public static void probe() throws IOException {
        new BVGraph().readOutdegree(open(ByteBuffer.wrap(new byte[] {-1}), 8));
    }

    public static int decode(int[] settings, ByteBuffer data, ByteBuffer tape, ByteBuffer degrees,
            ByteBuffer state) throws IOException {
        return new RecordReader(settings, data, tape, degrees, state).decode();
    }

    private int decode() throws IOException {
        end = state.get(END_BIT);
        head = (int) state.get(FILLED);
        node = (int) state.get(NODE);
        bit = state.get(BIT);
        in = open(data, end);
        try {
            in.readInt((int) bit);
            for (long stop = state.get(STOP); node < stop; node++) {
                int status = record();
                if (status != DONE) return status;
            }
            return DONE;
        } catch (EOFException e) {
            return OUT_OF_BITS;
        } catch (IllegalStateException e) { // how readReference refuses a value
            return BAD_REFERENCE;
        } catch (IllegalArgumentException | IndexOutOfBoundsException | AssertionError e) {
            return BAD_CODE;
        } finally {
            state.put(NODE, node).put(BIT, bit).put(FILLED, head);
        }
    }

    private static InputBitStream open(ByteBuffer data, long bits) {
        ByteBuffer used = data.duplicate().limit((int) (bits / 8)).slice();
        return new InputBitStream(new ByteBufferInputStream(used), 1 << 12, false);
    }

    private int record() throws IOException {
        int mask = degrees.capacity() - 1;
        int filled = head + HEAD, reference = 0, blocks = 0, intervals = 0;
        codeStart = in.readBits();
        int degree = checked(graph.readOutdegree(in), graph.outdegreeCoding);
        if (degree < 0 || degree > graph.n) return BAD_DEGREE;
        long rest = degree;
        if (degree > 0 && graph.windowSize > 0) {
            reference = checked(graph.readReference(in), graph.referenceCoding);
            if (reference < 0 || reference > Math.min(graph.windowSize, node)) return BAD_REFERENCE;
        }
        if (reference > 0) {
            long source = degrees.get((node - reference) & mask);
            blocks = checked(graph.readBlockCount(in), graph.blockCountCoding);
            if (blocks < 0 || blocks > source + 1) return BAD_BLOCKS;
            if (blocks > tape.capacity() - filled) return overflow(blocks);
            for (int block = 0; block < blocks; block++) {
                int value = checked(graph.readBlock(in), graph.blockCoding);
                tape.put(filled++, value);
                long length = Integer.toUnsignedLong(value) + (block > 0 ? 1 : 0);
                source -= length;
                if (block % 2 == 0) rest -= length;
            }
            if (blocks % 2 == 0) rest -= source;
            if (source < 0 || rest < 0) return BAD_BLOCKS;
        }
        if (rest > 0 && graph.minIntervalLength > 0) {
            intervals = checked(in.readGamma(), BVGraph.GAMMA);
            if (intervals < 0 || intervals > rest) return BAD_INTERVALS;
            if (2L * intervals > tape.capacity() - filled) return overflow(intervals);
            for (int interval = 0; interval < intervals; interval++) {
                tape.put(filled++, checked(narrow ? in.readGamma() : in.readLongGamma(), BVGraph.GAMMA));
                int length = checked(in.readGamma(), BVGraph.GAMMA);
                tape.put(filled++, length);
                rest -= Integer.toUnsignedLong(length) + graph.minIntervalLength;
                if (rest < 0) return BAD_INTERVALS;
            }
        }
        if (rest > tape.capacity() - filled) return overflow(rest);
        for (int stop = filled + (int) rest; filled < stop; filled++) {
            long value = narrow ? graph.readResidual(in) : graph.readLongResidual(in);
            tape.put(filled, checked(value, graph.residualCoding));
        }
        tape.put(head, degree).put(head + 1, reference).put(head + 2, blocks);
        tape.put(head + 3, intervals).put(head + 4, (int) rest);
        degrees.put(node & mask, degree);
        head = filled;
        bit = in.readBits();
        return DONE;
    }

    /** Each value takes a bit at least, so the tape never grows for values that are not there. */
    private int overflow(long values) {
        return values > end - in.readBits() ? OUT_OF_BITS : TAPE_FULL;
    }

    /**
     * The value just read, or -1 if it passes 32 bits. The jar's shifts wrap on an overlong code and
     * may give a small value, whose own code is then shorter than what was read.
     */
    private int checked(long value, int coding) throws IOException {
        long length = in.readBits() - codeStart;
        codeStart += length;
        if (value >>> 32 != 0) return -1;
        return length <= 30 || length <= longestCode(value, coding) ? (int) value : -1;
    }

    private long longestCode(long value, int coding) throws IOException {
        switch (coding) {
            case BVGraph.UNARY: return value + 1;
            case BVGraph.GAMMA: return ruler.writeLongGamma(value);
            case BVGraph.DELTA: return ruler.writeLongDelta(value);
            case BVGraph.NIBBLE: return ruler.writeLongNibble(value);
            case BVGraph.GOLOMB: return ruler.writeLongGolomb(value, graph.zetaK);
            default: // most residuals of a host graph come here, so zeta is not measured by writing it
                int log = 63 - Long.numberOfLeadingZeros(value + 1);
                return (log / graph.zetaK + 1) * (graph.zetaK + 1L);
        }
    }
}
