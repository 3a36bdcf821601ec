/** Makes garbage on two threads for ever, and says when the heap has been filled a few times. */
public class Churn {
    static final int BLOCK_BYTES = 16 * 1024;
    static final int LIVE_BLOCKS = 256;
    static final int BLOCKS_BEFORE_REPORT = 4096;

    static void churn(long blocks) {
        byte[][] live = new byte[LIVE_BLOCKS][];
        for (long block = 0; block < blocks; block++) {
            live[(int) (block % LIVE_BLOCKS)] = new byte[BLOCK_BYTES];
        }
    }

    public static void main(String[] arguments) {
        new Thread() {
            @Override
            public void run() {
                churn(Long.MAX_VALUE);
            }
        }.start();
        churn(BLOCKS_BEFORE_REPORT);
        System.gc();
        System.out.println("churned");
    }
}
